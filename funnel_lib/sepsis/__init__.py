"""The sepsis case study on the PhysioNet/CinC Challenge 2019 records.

``python -m funnel_lib.sepsis SOURCE --out FILE`` turns a download into aggregate counts:
``records`` -> ``features`` -> ``rules`` and ``boosting`` -> ``aggregate`` -> ``results``.
"""
