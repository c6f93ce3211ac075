"""What several job kinds have in common."""
