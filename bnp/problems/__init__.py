"""The problems that come with bnp. Each is a plug-in like any other."""
