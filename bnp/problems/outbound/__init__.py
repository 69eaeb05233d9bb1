"""Routes with a loading time, fed by a staging area: what ``integrated`` and ``dispatch`` share."""
