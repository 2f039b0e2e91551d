"""Proofs that are run, and tests of telling two games apart."""
