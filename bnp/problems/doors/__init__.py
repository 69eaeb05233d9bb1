"""What the problems of trucks at doors share: ``docks``, ``leasing`` and ``crossdock``."""
