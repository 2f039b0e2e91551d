"""MATPOWER cases as Cournot markets. A case is read as data and never executed."""
