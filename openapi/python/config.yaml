project_name_override: morrow-client
package_name_override: morrow_client
# A choice is written as it is in JSON, "log", with no class to import.
literal_enums: true
docstrings_on_attributes: true
# Tables and charts are read as bytes.
content_type_overrides:
  text/csv: application/octet-stream
  application/vnd.apache.parquet: application/octet-stream
  image/svg+xml: application/octet-stream
  image/png: application/octet-stream
class_overrides:
  BranchChildrenType0Item: { class_name: NestedBranch, module_name: nested_branch }
