"""Tables to loans, histories, settings, models and applicants, with every problem located."""
