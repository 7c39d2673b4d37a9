# The days of notice that a supplier's documents promise before a revision.
hngas: 10  # 附則2 of each
