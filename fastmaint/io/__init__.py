"""Study files, records, asset lists and plans."""
