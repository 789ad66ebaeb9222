"""From RDKit's molecules to labels and bonds. Worker processes run this without torch."""
