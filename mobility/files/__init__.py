"""The one place that reads users' files, however they were packed, encoded or separated. It knows no trace format.

Reading goes in steps, and each needs only those above it:

    bundle = open_bundle(path)                   # members: the files in a folder or an archive, unpacked
                                                 # binary_tables: Parquet and workbooks, as text
    member.lines(), member.text()                # member, encoding: one file as decoded text
    xml_events(member)                           # safe_xml: that text as XML, or else
    table = read_table(member)                   # table, delimited, layout, totals: as columns of text
    read_records(member)                         # records: JSON or GeoJSON as the same columns
    matching_rows(column, condition)             # conditions: the rows that --where keeps
    find_columns(table, usual_names, mapping)    # names: which column holds what
    column.labels()                              # column: a column as ids
    numbers(column)                              # numbers: as numbers
    seconds(column, TimeOptions(...))            # times, dates, date_parts: as times

Every problem raises MobilityError, naming the file, the line and the remedy. `limits` says how much input is read.
"""
