"""The web page: jobs, reports, schedules and the administrator's view, served by the front end."""
