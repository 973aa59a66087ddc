"""Invented OpenStreetMap files, drawn in a city's own kilometres."""

from xml.sax.saxutils import quoteattr

import numpy as np

from accesseq.inputs.plane import Plane


class Map:
    def __init__(self, crs, origin_km=(0, 0)):
        self.plane, self.origin_km = Plane(crs), np.array(origin_km)
        self.nodes, self.node_tags, self.ways = {}, {}, []

    def node(self, point, **tags):
        number = self.nodes.setdefault(tuple(np.round(point, 4)), len(self.nodes) + 1)
        if tags:
            self.node_tags[number] = tags
        return number

    def way(self, points, **tags):
        self.ways.append(([self.node(point) for point in points], tags))

    def grid(self, xs_km, ys_km):
        for x in xs_km:
            self.way([(x, y) for y in ys_km], highway="residential")
        for y in ys_km:
            self.way([(x, y) for x in xs_km], highway="residential")
        return self

    def elements(self):
        def tagged(tags):
            return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

        lon_lat = self.plane.to_crs(np.array(list(self.nodes), float) + self.origin_km)
        for number, (lon, lat) in enumerate(lon_lat, start=1):
            tags = tagged(self.node_tags.get(number, {}))
            end = f">{tags}</node>" if tags else "/>"
            yield f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}"{end}'
        for number, (nodes, tags) in enumerate(self.ways, start=1):
            refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
            yield f'<way id="{number}">{refs}{tagged(tags)}</way>'

    def write(self, path, order=1):
        body = "\n".join(list(self.elements())[::order])
        head = '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">'
        path.write_text(f"{head}\n{body}\n</osm>\n", "utf-8")
        return path
