"""The stages of the search, and the pipeline that runs them."""
