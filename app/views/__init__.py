"""Views take results and update what is drawn. They do no mathematics."""
