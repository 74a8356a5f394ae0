// Finds the words of a block that refer to other blocks, and how they do. A link's base is unknown,
// so each word votes for every base that would make it lead to a block.
#include <algorithm>

#include "diagnosis/structure/links.hpp"

namespace heapwright {
namespace {

constexpr std::size_t kMostRoots = 512;
constexpr std::size_t kVotingMoments = 32;
constexpr std::size_t kMostFields = 4;

LinkSurvey survey_of(Probes& probes, const HeapLayout& layout) {
  LinkSurvey survey;
  bool has_roots = false;
  std::size_t moments = 0;
  probes.replay([&](std::size_t probe, const HeapImage& image) {
    Moment moment{probe, image, read_row(layout, image), {}, {}};
    if (!moment.row.is_whole || moment.row.blocks.empty()) return;
    // The more blocks a heap has, the fewer of its moments are kept.
    if (++moments % (1 + moment.row.blocks.size() / kSampledBlocks) != 0) return;
    for (auto word = probes.stored.begin(); word != probes.stored.end() && !has_roots; ++word) {
      const auto [address, bytes] = *word;
      const bool is_in_heap = address - moment.row.heap.begin < layout.ends.first_header;
      if ((is_in_heap || image.is_static(address, bytes)) && survey.roots.size() < kMostRoots)
        survey.roots.push_back({address, {0, bytes}, is_in_heap});
    }
    has_roots = true;
    for (const Root& root : survey.roots)
      moment.roots.push_back(image.word(root.address, root.link.bytes));
    for (const HeapBlock& block : moment.row.blocks) {
      std::uint64_t address = block.header + static_cast<std::uint64_t>(Moment::kFirstOffset) - 4;
      for (std::uint32_t& word : moment.words.emplace_back())
        word = static_cast<std::uint32_t>(image.word(address += 4, 4));
    }
    survey.moments.push_back(std::move(moment));
  });
  return survey;
}

// With a base of 0 each, and the plainest first.
std::vector<Link> forms_at(std::int64_t offset) {
  std::vector<Link> forms{{offset, 8}, {offset, 4}};
  for (const bool is_relative : {false, true}) {
    for (const std::uint64_t scale : {1U, 4U, 8U, 16U}) {
      if (scale != 1 || is_relative) forms.push_back({offset, 4, scale, 0, is_relative});
    }
  }
  forms.push_back({offset, 8, 1, 0, true});
  return forms;
}

using Targets = std::function<void(const Moment&, const HeapBlock& from,
                                   const std::function<void(const HeapBlock& to)>&)>;

// Each value has one vote for a base, so that a null or a constant elects none.
Link elect_base(Link form, const std::vector<const Moment*>& moments, const Targets& targets,
                std::size_t& votes) {
  std::vector<std::pair<std::uint64_t, std::uint64_t>> ballots;
  for (const Moment* moment : moments) {
    for (const HeapBlock& from : first_blocks_of(moment->row)) {
      const std::uint64_t value = moment->value_of(form, from);
      targets(*moment, from, [&](const HeapBlock& to) {
        ballots.emplace_back(to.header - form.target(value, from.header), value);
      });
    }
  }
  std::ranges::sort(ballots);
  ballots.erase(std::unique(ballots.begin(), ballots.end()), ballots.end());
  votes = 0;
  std::uint64_t base = 0;
  for (std::size_t begin = 0, end = 0; begin < ballots.size(); begin = end) {
    while (end < ballots.size() && ballots[end].first == ballots[begin].first) ++end;
    if (end - begin > votes) std::tie(votes, base) = std::pair(end - begin, ballots[begin].first);
  }
  form.base = base;
  return form;
}

// The form that the most values vote for, at each offset but the size's.
std::multimap<std::size_t, Link, std::greater<>> elect_links(
    const std::vector<const Moment*>& moments, const SizeTag& tag, const Targets& targets) {
  std::multimap<std::size_t, Link, std::greater<>> elected;
  for (std::int64_t offset = Moment::kFirstOffset; offset <= Moment::kLastOffset; offset += 4) {
    if (static_cast<std::uint64_t>(offset) < tag.bytes) continue;
    std::pair<std::size_t, Link> best;
    for (const Link& form : forms_at(offset)) {
      std::size_t votes = 0;
      const Link link = elect_base(form, moments, targets, votes);
      if (votes > best.first) best = {votes, link};
    }
    elected.insert(best);
  }
  return elected;
}

// Evenly spread over those with the most free blocks.
std::vector<const Moment*> voters_of(const LinkSurvey& survey) {
  std::vector<const Moment*> all;
  for (const Moment& moment : survey.moments) all.push_back(&moment);
  std::ranges::stable_sort(all, std::greater(), [](const Moment* moment) {
    return std::ranges::count(moment->row.blocks, false, &HeapBlock::is_used);
  });
  std::vector<const Moment*> voters;
  const std::size_t step = all.size() / (2 * kVotingMoments) + 1;
  for (std::size_t index = 0; index < all.size() && voters.size() < kVotingMoments; index += step)
    voters.push_back(all[index]);
  return voters;
}

// A link that every block has, to the one after it or before it.
Link link_to_neighbour(const LinkSurvey& survey, const HeapLayout& layout, bool is_next) {
  const auto neighbour = [is_next](const Moment& moment, const HeapBlock& block) {
    return moment.row.block_at(is_next ? block.end() : block.header - 1);
  };
  const auto elected = elect_links(voters_of(survey), layout.tag,
                                   [&](const Moment& moment, const HeapBlock& from, auto& vote) {
                                     if (const HeapBlock* to = neighbour(moment, from)) vote(*to);
                                   });
  for (const auto& [votes, link] : elected) {
    if (!link || link.offset == -static_cast<std::int64_t>(layout.footers.distance)) continue;
    Share leads;
    for (const Moment& moment : survey.moments) {
      for (const HeapBlock& block : moment.row.blocks) {
        if (const HeapBlock* to = neighbour(moment, block); to != nullptr && block.is_used)
          leads.add(moment.follow(link, block) == to);
      }
    }
    return leads.is_usual() ? link : Link{};
  }
  return {};
}

// Unlike the stale bytes beside it, a link of a list leads to a free block or ends the list.
bool is_list_field(const Link& link, const LinkSurvey& survey, const HeapLayout& layout) {
  Share is_sound;
  std::size_t links = 0;
  for (const Moment& moment : survey.moments) {
    for (const HeapBlock& block : moment.row.blocks) {
      if (block.is_used) continue;
      // Among blocks of one size, a neighbour's link would do as well.
      const auto size = static_cast<std::int64_t>(block.size);
      if (link.offset >= size ||
          static_cast<std::int64_t>(layout.tag.payload) - link.offset >= size) {
        is_sound.add(false);
        continue;
      }
      const std::uint64_t value = moment.value_of(link, block);
      const HeapBlock* to = moment.follow(link, block);
      links += to != nullptr && !to->is_used ? 1 : 0;
      is_sound.add(to != nullptr ? !to->is_used
                                 : ends_list(link, value, link.target(value, block.header), layout,
                                             moment.image));
    }
  }
  return links > 0 && 2 * is_sound.held > is_sound.all;
}

}  // namespace

void infer_links(Probes& probes, HeapLayout& layout) {
  LinkSurvey survey = survey_of(probes, layout);
  layout.next_block = link_to_neighbour(survey, layout, true);
  layout.previous_block = link_to_neighbour(survey, layout, false);
  const auto elected = elect_links(voters_of(survey), layout.tag,
                                   [](const Moment& moment, const HeapBlock& from, auto& vote) {
                                     for (const HeapBlock& to : first_blocks_of(moment.row)) {
                                       if (!from.is_used && !to.is_used && &to != &from) vote(to);
                                     }
                                   });
  for (const auto& [votes, link] : elected) {
    if (link && 2 * votes > elected.begin()->first && survey.fields.size() < kMostFields &&
        is_list_field(link, survey, layout))
      survey.fields.push_back(link);
  }
  infer_lists(survey, probes, layout);
}

}  // namespace heapwright
