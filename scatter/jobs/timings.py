"""How long work takes, measured on two cores of an AMD EPYC.

These constants only inform the user. Nothing but `estimates.py` may read them, so they can be measured again at any
time, and no result changes.
"""

#: The seconds that a billion operations take on one core.
BILLION_OPERATIONS = 1.0
#: The seconds for loading the libraries and drawing a run's or a sweep's figures.
START_AND_FIGURES = 3.0
#: The seconds for drawing a study's figures and writing its report.
REPORT = 15.0
#: How many times faster a second core makes a stage of one long collision.
SECOND_CORE = 1.6
