"""The files that people save, in whichever form. The project's own formats are not here."""
