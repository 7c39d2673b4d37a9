"""A backup is a folder that either kind of database, and any later version, can restore.

manifest.json          the migrations that were applied, and each table's columns
tables/NAME.jsonl.gz   a row a line
files/                 the storage's files: the PDFs
home/                  the secret key, the office's own templates and unsent mail
SHA256SUMS             of all the above, as `sha256sum --check` reads it

In an encrypted backup, all but the manifest and the checksums are age files, with `.age` added to their names.
"""
