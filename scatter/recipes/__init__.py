"""What users ask for: the schema of a recipe, with its units, species and bases."""
