"""The hierarchical model: its estimate at one ψ = (r, η, ϑ), and along a path of them."""
