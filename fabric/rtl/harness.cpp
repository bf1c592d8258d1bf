// The simulation that `fabric cosim` loads into Node. It has a Verilated `tile` or `access_router` for each router, wired as
// fabric.sv wires them: Verilator would otherwise compile each tile apart. It holds no behaviour of its own.
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "Vaccess_router.h"
#include "Vtile.h"
#include "sizes.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

constexpr int CE_SIDE = 3;

// A packet passes to and from Node as the port that it is at, and then its fields, the lowest first.
constexpr int FIELD_BITS[] = {32, 32, TARGET_BITS, ENTRY_BITS, 5, 2, ROUTER_BITS};
constexpr int MESSAGE = 8;
constexpr int PACKET_BITS = 64 + TARGET_BITS + ENTRY_BITS + 7 + ROUTER_BITS;

uint32_t bitsAt(const uint32_t* words, int at, int bits) {
  uint64_t both = words[at / 32];
  if (at % 32 + bits > 32) both |= uint64_t{words[at / 32 + 1]} << 32;
  return both >> at % 32 & ((uint64_t{1} << bits) - 1);
}

void setBits(uint32_t* words, int at, int bits, uint32_t value) {
  const uint64_t mask = ((uint64_t{1} << bits) - 1) << at % 32, shifted = uint64_t{value} << at % 32 & mask;
  words[at / 32] = (words[at / 32] & ~mask) | shifted;
  if (mask >> 32) words[at / 32 + 1] = (words[at / 32 + 1] & ~(mask >> 32)) | shifted >> 32;
}

// The ports that both models have.
struct Router {
  virtual ~Router() = default;
  virtual void settle(bool clock, bool reset) = 0;
  virtual uint32_t sending() const = 0;
  virtual uint32_t crediting() const = 0;
  virtual bool idle() const = 0;
  uint32_t* inPackets;
  const uint32_t* outPackets;
  uint32_t inValid = 0, outCredit = 0;
  int peers[SIDES];
};

template <class Model>
struct Modelled : Router {
  Model model;

  Modelled(VerilatedContext* context, const std::string& name, int number, const int32_t* routes) : model(context, name.c_str()) {
    model.number = number;
    std::memcpy(&model.routes, routes, sizeof model.routes);
    inPackets = model.in_packets.data();
    outPackets = model.out_packets.data();
    std::memset(inPackets, 0, sizeof model.in_packets);
  }
  void settle(bool clock, bool reset) override {
    model.clk = clock;
    model.rst = reset;
    model.in_valid = inValid;
    model.out_credit = outCredit;
    model.eval();
  }
  uint32_t sending() const override { return model.out_valid; }
  uint32_t crediting() const override { return model.in_credit; }
  bool idle() const override { return model.idle; }
};

struct Fabric {
  VerilatedContext context;
  std::vector<std::unique_ptr<Router>> routers;
  std::vector<Router*> awake;
  int tiles;
#if VM_TRACE
  VerilatedVcdC waves;
#endif

  // For each router: its access router, the peer of each side as router * SIDES + side or -1, and its table.
  Fabric(const int32_t* wiring, const char* wavesPath) : tiles(*wiring++) {
    // Whatever the reset leaves out starts with random bits.
    context.randReset(2);
    context.randSeed(1);
    context.threads(1);
    context.traceEverOn(VM_TRACE);
    Verilated::threadContextp(&context);
    for (int number = 0; number < ROUTERS; number++, wiring += 1 + SIDES + TABLE_WORDS) {
      if (number < tiles) add<Vtile>("tile" + std::to_string(number), wiring).access = wiring[0];
      else add<Vaccess_router>("access" + std::to_string(number - tiles), wiring);
    }
#if VM_TRACE
    waves.open(wavesPath);
#endif
  }

  template <class Model>
  Model& add(const std::string& name, const int32_t* wiring) {
    auto router = std::make_unique<Modelled<Model>>(&context, name, routers.size(), wiring + 1 + SIDES);
    Model& model = router->model;
    std::memcpy(router->peers, wiring + 1, sizeof router->peers);
#if VM_TRACE
    model.trace(&waves, 99);
#endif
    routers.push_back(std::move(router));
    return model;
  }

  void reset() {
    for (auto& router : routers) {
      router->inValid = router->outCredit = 0;
      for (bool clock : {false, true, false}) router->settle(clock, true);
      router->settle(false, false);
    }
  }

  void dump() {
#if VM_TRACE
    waves.dump(context.time());
#endif
    context.timeInc(1);
  }

  // What a router puts on a link comes from its registers, so the order in which the routers are visited does not matter.
  void wire(Router& router) {
    router.inValid = router.outCredit = 0;
    for (int side = 0; side < SIDES; side++) {
      if (router.peers[side] < 0) continue;
      const Router& peer = *routers[router.peers[side] / SIDES];
      const int far = router.peers[side] % SIDES;
      router.outCredit |= (peer.crediting() >> far & 1) << side;
      if (!(peer.sending() >> far & 1)) continue;
      router.inValid |= 1 << side;
      for (int at = 0; at < PACKET_BITS; at += 32) {
        const int bits = std::min(32, PACKET_BITS - at);
        setBits(router.inPackets, side * PACKET_BITS + at, bits, bitsAt(peer.outPackets, far * PACKET_BITS + at, bits));
      }
    }
  }

  // `exchange` has a count and the packets that the support logic sends. It gets back a count, the packets that CEs send and
  // that leave at access routers, and then which latches of each access router are free for the next cycle.
  void cycle(int32_t* exchange) {
    for (auto& router : routers) wire(*router);
    for (const int32_t* message = exchange + 1; message < exchange + 1 + *exchange * MESSAGE; message += MESSAGE) {
      Router& router = *routers[*message / 4];
      router.inValid |= 1 << *message % 4;
      for (int field = 0, at = *message % 4 * PACKET_BITS; field < MESSAGE - 1; at += FIELD_BITS[field++])
        setBits(router.inPackets, at, FIELD_BITS[field], message[1 + field]);
    }
    awake.clear();
    int32_t* out = exchange + 1;
    for (int number = 0; number < ROUTERS; number++) {
      Router& router = *routers[number];
      if (router.idle() && !router.inValid && !router.outCredit && !VM_TRACE) continue;
      awake.push_back(&router);
      router.settle(false, false);
      for (int side = number < tiles ? CE_SIDE : 2; side < 4; side++) {
        if (!(router.sending() >> side & 1)) continue;
        *out++ = 4 * number + side;
        for (int field = 0, at = side * PACKET_BITS; field < MESSAGE - 1; at += FIELD_BITS[field++])
          *out++ = bitsAt(router.outPackets, at, FIELD_BITS[field]);
      }
    }
    *exchange = (out - exchange) / MESSAGE;
    dump();
    for (Router* router : awake) router->settle(true, false);
    dump();
    for (int number = tiles; number < ROUTERS; number++) *out++ = routers[number]->crediting();
  }
};

std::unique_ptr<Fabric> fabric;

}  // namespace

// The few functions of Node-API that this needs. Their interface is stable, and Node's headers are not always installed.
extern "C" {
using Handle = void*;
using Callback = Handle (*)(Handle, Handle);
int napi_get_cb_info(Handle, Handle, size_t*, Handle*, Handle*, void**);
int napi_get_typedarray_info(Handle, Handle, int*, size_t*, void**, Handle*, size_t*);
int napi_create_function(Handle, const char*, size_t, Callback, void*, Handle*);
int napi_set_named_property(Handle, Handle, const char*, Handle);

static void* argument(Handle env, Handle call, size_t index) {
  Handle arguments[2];
  size_t count = 2;
  void* data = nullptr;
  napi_get_cb_info(env, call, &count, arguments, nullptr, nullptr);
  napi_get_typedarray_info(env, arguments[index], nullptr, nullptr, &data, nullptr, nullptr);
  return data;
}

__attribute__((visibility("default"))) Handle napi_register_module_v1(Handle env, Handle exports) {
  const auto define = [&](const char* name, Callback callback) {
    Handle function;
    napi_create_function(env, name, std::strlen(name), callback, nullptr, &function);
    napi_set_named_property(env, exports, name, function);
  };
  define("open", [](Handle env, Handle call) -> Handle {
    fabric.reset();
    fabric = std::make_unique<Fabric>(static_cast<int32_t*>(argument(env, call, 0)), static_cast<char*>(argument(env, call, 1)));
    return nullptr;
  });
  define("reset", [](Handle, Handle) -> Handle { return fabric->reset(), nullptr; });
  define("cycle", [](Handle env, Handle call) -> Handle { return fabric->cycle(static_cast<int32_t*>(argument(env, call, 0))), nullptr; });
  define("close", [](Handle, Handle) -> Handle { return fabric.reset(), nullptr; });
  return exports;
}
}
