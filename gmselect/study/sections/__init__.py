"""What each section of a study file may say. docs/study-file.md is generated from the descriptions."""
