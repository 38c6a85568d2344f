"""All that is known of a chip: served from memory, from the cache, or by a search.

``cliques/`` does that for the chip's template, and ``problems/`` for all other requests. Both have
a ``record``, its ``files`` and a ``keeper``, with the same verbs, over the one store in ``cache``.
"""
