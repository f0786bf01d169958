"""Going on from a checkpoint: the stored state, its earlier forms, and who may resume it."""
