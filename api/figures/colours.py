"""The colours that the figures and the dashboard share."""

# Okabe and Ito's colours, which colour-blind eyes tell apart.
PATH_COLOURS = {"A": "#0072B2", "B": "#D55E00", "C": "#009E73"}
MORE_COLOURS = ("#CC79A7", "#E69F00", "#56B4E9")
# These read on both the light and the dark background.
DATA_COLOUR = "#8C939D"
TRUTH_COLOUR = "#B8860B"
ALERT_COLOUR = "#E5195F"
