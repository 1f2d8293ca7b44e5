"""The one page of the console, and its tabs. A tab builds its elements once, and then only refreshes them."""
