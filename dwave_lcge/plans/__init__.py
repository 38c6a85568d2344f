"""Each kind of request has one module here, with its key, its check, its ranking and its plan."""
