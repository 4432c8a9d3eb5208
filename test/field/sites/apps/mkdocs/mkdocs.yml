site_name: Allotment
site_url: https://allotment.example/
theme:
  name: material
  # The default fonts come from Google.
  font: false
  palette:
    primary: teal
extra_css:
  - site.css
