"""The mathematics behind the pictures of the prior and the lessons."""
