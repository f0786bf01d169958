"""lisaXML, the format of the Mock LISA Data Challenges."""
