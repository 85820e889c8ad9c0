"""Hand a study on: as an archive that runs elsewhere, or as a record to compare with."""
