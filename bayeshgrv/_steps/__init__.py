"""The steps from files to a folder of results, which the commands and a survey's workers share."""
