"""What a search delivers: cliques, templates and certificates, with their checks and formats."""
