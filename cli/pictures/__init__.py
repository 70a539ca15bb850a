"""mmidx add, forget, duplicates, like and color: the index of pictures and its answers."""
