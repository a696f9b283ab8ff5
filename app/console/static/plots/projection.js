// Projects the map equirectangularly, with a true scale at its centre. It shows the poles, and has no seam at 180°.

const RADIAN = Math.PI / 180;
const CLOSEST = 400_000; // pixels per degree

export const wrapped = (longitude) => ((((longitude + 180) % 360) + 360) % 360) - 180;
const narrowing = (latitude) => Math.max(Math.cos(latitude * RADIAN), 0.02);

export class Projection {
  constructor({ latitude, longitude, scale }, width, height) {
    this.scale = Math.min(Math.max(scale, Math.min(width / 360, height / 180)), CLOSEST);
    // The centre nears the equator as the view widens, so the whole world is drawn undistorted there.
    const limit = Math.max(90 - height / 2.4 / this.scale, 0);
    this.latitude = Math.min(Math.max(latitude, -limit), limit);
    this.across = this.scale * narrowing(this.latitude);
    Object.assign(this, { longitude: wrapped(longitude), width, height });
  }

  /** Returns the view that holds all places, going round the side of the Earth on which they lie closest. */
  static around(places, width, height) {
    const sorted = (name) => places.map((place) => place[name]).sort((a, b) => a - b);
    const [latitudes, longitudes] = [sorted("latitude"), sorted("longitude")];
    let [hole, west] = [longitudes[0] + 360 - longitudes.at(-1), longitudes[0]];
    longitudes.forEach((each, index) => {
      if (each - longitudes[index - 1] > hole) [hole, west] = [each - longitudes[index - 1], each];
    });
    if (hole < 90) return { latitude: 0, longitude: 0, scale: 0 };
    const latitude = (latitudes[0] + latitudes.at(-1)) / 2;
    const [wide, tall] = [(360 - hole) * narrowing(latitude), latitudes.at(-1) - latitudes[0]];
    const scale = wide || tall ? 0.7 * Math.min(width / wide, height / tall) : height / 2;
    return { latitude, longitude: west + (360 - hole) / 2, scale };
  }

  x = (longitude) => this.width / 2 + wrapped(longitude - this.longitude) * this.across;
  y = (latitude) => this.height / 2 - (latitude - this.latitude) * this.scale;

  panned(dx, dy) {
    return {
      latitude: this.latitude + dy / this.scale,
      longitude: this.longitude - dx / this.across,
      scale: this.scale,
    };
  }

  /** Returns the view zoomed by `factor`, such that what lies under (x, y) stays there. */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.min(this.scale * factor, CLOSEST);
    const share = 1 - this.scale / scale;
    return { ...this.panned((this.width / 2 - x) * share, (this.height / 2 - y) * share), scale };
  }
}
