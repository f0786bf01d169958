"""The analytic kludge of Barack & Cutler (2004), as the Mock LISA Data Challenge generated it."""
