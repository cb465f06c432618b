"""The residual scorer, which judges each sensor by how its readings differ from its neighbours'."""
