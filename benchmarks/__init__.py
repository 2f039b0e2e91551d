"""hushnash beside other tools. Run `make bench`, or `make bench JOBS="market charging"`."""
