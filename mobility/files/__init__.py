"""The one place that reads users' files, however they were packed, encoded or separated. It knows no trace format.

    bundle = open_bundle(path)                       # members: a file, a folder or an archive as a list of members
    member.lines(), member.text(), member.stream()   # members: decoded or raw content; member.error(line, problem)
    xml_events(member), xml_root(member)             # safe_xml
    table = read_table(member)                       # table: header, table.column(index), table.skipped
    find_columns(table, usual_names, mapping)        # names: roles to column indices
    column.labels(), numbers(column)                 # column, numbers
    seconds(column, TimeOptions(...))                # times

Every problem raises MobilityError, naming the file, the line and the remedy.
"""
