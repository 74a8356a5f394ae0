#include <fmt/core.h>

#include <algorithm>

#include "bench/figures.hpp"
#include "support/json.hpp"

namespace heapwright {
namespace {

constexpr double kWidth = 760;
constexpr double kPanelHeight = 400;
constexpr double kLeft = 60;
constexpr double kRight = kWidth - 130;
constexpr double kTop = 40;
constexpr double kBottom = kPanelHeight - 50;
constexpr double kLetterWidth = 6.5;
constexpr double kLineHeight = 13;

struct Point {
  std::string name;
  double x;
  double y;
};

std::string label(double x, double y, std::string_view anchor, const std::string& text) {
  return fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}'>{}</text>\n", x, y, anchor,
                     xml_text(text));
}

std::string line(double x1, double y1, double x2, double y2, std::string_view colour) {
  return fmt::format("<path d='M{:.1f} {:.1f}L{:.1f} {:.1f}' stroke='{}'/>\n", x1, y1, x2, y2,
                     colour);
}

// From the top down, each label moves below those that it would cover.
std::string marks(std::vector<Point> points) {
  std::ranges::sort(points, {}, &Point::y);
  const auto right_of = [](const Point& point) {
    return point.x + 14 + kLetterWidth * static_cast<double>(point.name.size());
  };
  std::string svg;
  std::vector<Point> labels;
  for (const Point& point : points) {
    Point place = point;
    const auto covers = [&](const Point& other) {
      return other.x < right_of(place) && place.x < right_of(other) &&
             std::abs(other.y - place.y) < kLineHeight;
    };
    const auto hides = [&](const Point& other) {
      return other.x > place.x + 4 && other.x < right_of(place) && std::abs(other.y - place.y) < 9;
    };
    while (std::ranges::any_of(labels, covers) || std::ranges::any_of(points, hides)) place.y += 1;
    labels.push_back(place);
    svg +=
        line(point.x, point.y, place.x + 8, place.y, "#888") +
        fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='4' fill='#1f6fb2'/>\n", point.x, point.y) +
        label(place.x + 10, place.y + 4, "start", point.name);
  }
  return svg;
}

std::string panel(const BenchFigures& figures, std::size_t suite) {
  std::vector<Point> points;
  double lowest_decade = HUGE_VAL;
  double highest_decade = -HUGE_VAL;
  double lowest_util = 90;
  for (const TargetFigures& target : figures.targets) {
    const TraceFigures& total = target.suites[suite].total;
    if (!std::isfinite(total.util + std::log10(total.fresh_mops))) continue;
    const Point& point =
        points.emplace_back(Point{target.name, std::log10(total.fresh_mops), 100 * total.util});
    lowest_decade = std::min(lowest_decade, std::floor(point.x));
    highest_decade = std::max(highest_decade, std::floor(point.x) + 1);
    lowest_util = std::min(lowest_util, 10 * std::floor(point.y / 10));
  }
  const std::string& name = figures.targets.front().suites[suite].name;
  std::string svg = label(kLeft, kTop - 16, "start", name + ": mean utilisation");
  if (points.empty()) return svg;
  const auto x_of = [&](double decade) {
    return kLeft + (kRight - kLeft) * (decade - lowest_decade) / (highest_decade - lowest_decade);
  };
  const auto y_of = [&](double util) {
    return kTop + (kBottom - kTop) * (100 - util) / (100 - lowest_util);
  };
  for (double decade = lowest_decade; decade <= highest_decade; ++decade)
    svg += line(x_of(decade), kTop, x_of(decade), kBottom, "#ddd") +
           label(x_of(decade), kBottom + 16, "middle", fmt::format("{:g}", std::pow(10, decade)));
  for (double util = lowest_util; util <= 100; util += 10)
    svg += line(kLeft, y_of(util), kRight, y_of(util), "#ddd") +
           label(kLeft - 6, y_of(util) + 4, "end", fmt::format("{:g}%", util));
  for (Point& point : points) point = {point.name, x_of(point.x), y_of(point.y)};
  return svg + label((kLeft + kRight) / 2, kBottom + 34, "middle", "million calls a second") +
         marks(points);
}

}  // namespace

std::string bench_chart(const BenchFigures& figures) {
  std::string panels;
  double height = 0;
  for (std::size_t suite = 0; suite < figures.targets.front().suites.size(); ++suite) {
    panels +=
        fmt::format("<g transform='translate(0 {})'>\n{}</g>\n", height, panel(figures, suite));
    height += kPanelHeight;
  }
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='{}' height='{}' font-family='sans-serif' "
      "font-size='12'>\n<rect width='100%' height='100%' fill='white'/>\n{}</svg>\n",
      kWidth, height, panels);
}

}  // namespace heapwright
