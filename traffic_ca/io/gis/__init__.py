"""GIS layers: GeoPackage, Shapefile and GeoJSON."""
