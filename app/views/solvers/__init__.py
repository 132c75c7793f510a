"""The measurements of the Solvers page that lessons show too."""
