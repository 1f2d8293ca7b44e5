"""Movement recognition: from labelled recordings to a classifier, its decisions and its scores."""
