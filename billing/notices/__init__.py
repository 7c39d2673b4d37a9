"""The papers that the law requires after a new contract, a renewal and a revision of the tariff."""
