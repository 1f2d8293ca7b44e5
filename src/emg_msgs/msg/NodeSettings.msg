# The parameters that a node runs with. Latched, so that every bag holds them.

string node
string version
string parameters  # JSON
