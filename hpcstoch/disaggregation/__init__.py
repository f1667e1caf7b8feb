"""Monthly flows at every site from annual ones, in steps (Akıntuğ, 2006).

Flows here are [season, site, year], with 1 season or the 12 months of the water year, so that loops run across years.
A record has NaN in every year that is not complete.
"""
