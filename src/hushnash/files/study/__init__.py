"""Study files, and the folders that studies fill."""
