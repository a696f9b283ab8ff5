// Names that tell where the map is. Each has the latitude and longitude of a point well inside it, not a surveyed one.

const REGIONAL = 4; // pixels per degree, from which regions are named in place of continents

const CONTINENTS = [
  ["North America", 47, -101], ["South America", -12, -58], ["Europe", 53, 28], ["Africa", 12, 18], ["Asia", 47, 92],
  ["Australia", -25, 134], ["Antarctica", -81, 45],
];
const OCEANS = [
  ["Pacific", 0, -135], ["Pacific", 18, 165], ["Atlantic", 22, -42], ["Atlantic", -30, -14], ["Indian Ocean", -25, 78],
  ["Arctic", 83, -10],
];
const LANDS = [
  ["Alaska", 65, -152], ["Yukon", 63, -136], ["Canada", 57, -102], ["Quebec", 52, -72], ["Cascades", 45, -122],
  ["California", 37, -120], ["Great Basin", 40, -116], ["Rocky Mountains", 44, -110], ["Great Plains", 41, -100],
  ["Texas", 31, -99], ["Appalachians", 37, -81], ["Florida", 28, -82], ["Mexico", 24, -102],
  ["Central America", 14, -87], ["Cuba", 22, -79], ["Hispaniola", 19, -71], ["Hawaii", 20.5, -157],
  ["Greenland", 72, -41], ["Colombia", 4, -73], ["Venezuela", 7, -66], ["Peru", -10, -75], ["Amazonia", -4, -62],
  ["Brazil", -13, -49], ["Bolivia", -17, -65], ["Chile", -30, -70.7], ["Argentina", -34, -64], ["Patagonia", -46, -70],
  ["Iceland", 64.8, -18.7], ["Svalbard", 78.7, 16], ["Scandinavia", 63, 14], ["Finland", 63, 26], ["Britain", 53, -2],
  ["Ireland", 53, -8], ["Iberia", 40, -4], ["France", 47, 2], ["Germany", 51, 10], ["Poland", 52, 19],
  ["Alps", 46.5, 10], ["Italy", 43, 12.5], ["Sicily", 37.5, 14], ["Balkans", 43, 22], ["Carpathians", 47.5, 25],
  ["Greece", 39, 22], ["Ukraine", 49, 32], ["Anatolia", 39, 33], ["Caucasus", 43, 44], ["Urals", 60, 59],
  ["Azores", 38.5, -28], ["Canaries", 28.3, -16], ["Atlas", 32, -5], ["Sahara", 23, 10], ["Egypt", 27, 30],
  ["West Africa", 11, -4], ["Ethiopia", 9, 39], ["Congo", -1, 22], ["East Africa", -3, 36], ["Kalahari", -23, 22],
  ["South Africa", -30, 24], ["Madagascar", -19, 47], ["Arabia", 23, 45], ["Iran", 32, 54], ["Kazakhstan", 48, 67],
  ["Hindu Kush", 36, 71], ["Tien Shan", 42, 79], ["Siberia", 62, 100], ["Mongolia", 47, 103], ["Tibet", 33, 88],
  ["Himalaya", 28.5, 84], ["India", 21, 78], ["China", 31, 110], ["Korea", 38, 127.5], ["Japan", 36.5, 138.5],
  ["Kamchatka", 56, 159], ["Aleutians", 52, -175], ["Taiwan", 23.7, 121], ["Indochina", 16, 104],
  ["Philippines", 12, 123], ["Marianas", 16, 145.7], ["Sumatra", 0, 101.5], ["Java", -7.3, 110], ["Borneo", 1, 114],
  ["New Guinea", -5, 141], ["Australia", -25, 134], ["Tasmania", -42, 146.5], ["Vanuatu", -16, 167.5],
  ["Fiji", -17.5, 178], ["Tonga", -20, -175], ["New Zealand", -42, 173], ["Antarctic Peninsula", -69, -65],
  ["Antarctica", -81, 45],
];
const SEAS = [
  ["Bering Sea", 58, -178], ["Gulf of Alaska", 57, -145], ["Hudson Bay", 60, -86], ["Caribbean Sea", 15, -75],
  ["Scotia Sea", -57, -42], ["North Sea", 56, 3], ["Baltic Sea", 56.5, 19], ["Barents Sea", 74, 40],
  ["Mediterranean", 35, 18], ["Black Sea", 43, 34], ["Caspian Sea", 42, 50.5], ["Red Sea", 20, 38.7],
  ["Arabian Sea", 15, 64], ["Bay of Bengal", 14, 88], ["Sea of Okhotsk", 54, 149], ["Philippine Sea", 19, 133],
  ["Coral Sea", -16, 154], ["Tasman Sea", -38, 161], ["Ross Sea", -75, -175], ["Weddell Sea", -72, -42],
];

/** Land is in capitals and water in italics. A name steps aside for a station, by `leeway` degrees at most. */
export function drawPlaces(pen, view, labels) {
  const [lands, waters, leeway] = view.scale < REGIONAL ? [CONTINENTS, OCEANS, 16] : [LANDS, [...OCEANS, ...SEAS], 2];
  const steps = [0, -12, 12, -24, 24].filter((pixels) => Math.abs(pixels) / view.scale <= leeway);
  const write = (name, latitude, longitude) => {
    const [x, y] = [view.x(longitude), view.y(latitude)];
    const places = (width) => steps.map((step) => [x - width / 2, y + step]);
    if (y > 0 && y < view.height) labels.write(name, places);
  };
  pen.save();
  pen.globalAlpha = 0.8;
  for (const [name, ...where] of lands) write(name.toUpperCase(), ...where);
  pen.font = `italic ${pen.font}`;
  for (const each of waters) write(...each);
  pen.restore();
}
