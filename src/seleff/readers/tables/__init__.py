"""Tables of counts, of events and of cutflows: as text, Parquet, spreadsheets and frames."""
