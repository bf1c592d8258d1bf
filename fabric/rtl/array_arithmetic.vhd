-- C's operations on words, through numeric_std and float_pkg. E and F are the bits of exponent and fraction.
--
-- float_pkg adds, multiplies, divides and compares as IEEE 754 says. Its square root is not correctly rounded, its resize
-- mistakes subnormal numbers, and its integers saturate, so roots and conversions are written out here.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.float_pkg.all;

package array_arithmetic is
  -- 1 or 0, in 32 bits.
  function flag(condition : boolean) return std_logic_vector;
  -- A cell that is idle may divide by zero. That gives zero.
  function quotient(a, b : std_logic_vector; is_signed : boolean) return std_logic_vector;
  function remainder(a, b : std_logic_vector; is_signed : boolean) return std_logic_vector;

  function fp_add(a, b : std_logic_vector; E, F : positive) return std_logic_vector;
  function fp_mul(a, b : std_logic_vector; E, F : positive) return std_logic_vector;
  function fp_div(a, b : std_logic_vector; E, F : positive) return std_logic_vector;
  function fp_sqrt(a : std_logic_vector; E, F : positive) return std_logic_vector;
  function fp_equal(a, b : std_logic_vector; E, F : positive) return boolean;
  function fp_less(a, b : std_logic_vector; E, F : positive) return boolean;
  function fp_convert(a : std_logic_vector; FROM_E, FROM_F, E, F : positive) return std_logic_vector;
  function fp_from_int(a : std_logic_vector; E, F : positive; is_signed : boolean) return std_logic_vector;
  -- Towards zero, in N bits. What does not fit comes out as it does from C on x86-64.
  function fp_to_int(a : std_logic_vector; E, F, N : positive; is_signed : boolean) return std_logic_vector;
end package;

package body array_arithmetic is
  function flag(condition : boolean) return std_logic_vector is
  begin
    return std_logic_vector(to_unsigned(boolean'pos(condition), 32));
  end function;

  function quotient(a, b : std_logic_vector; is_signed : boolean) return std_logic_vector is
  begin
    if unsigned(b) = 0 then
      return b;
    elsif is_signed then
      return std_logic_vector(signed(a) / signed(b));
    end if;
    return std_logic_vector(unsigned(a) / unsigned(b));
  end function;

  function remainder(a, b : std_logic_vector; is_signed : boolean) return std_logic_vector is
  begin
    if unsigned(b) = 0 then
      return b;
    elsif is_signed then
      return std_logic_vector(signed(a) rem signed(b));
    end if;
    return std_logic_vector(unsigned(a) rem unsigned(b));
  end function;

  function is_zero(a : std_logic_vector) return boolean is
  begin
    return unsigned(a(a'left - 1 downto a'right)) = 0;
  end function;

  function infinity(sign : std_logic; E, F : positive) return std_logic_vector is
  begin
    return sign & (1 to E => '1') & (1 to F => '0');
  end function;

  -- A finite number's magnitude is significand x 2 ** power.
  function significand_of(a : std_logic_vector; E, F : positive) return unsigned is
    alias bits : std_logic_vector(E + F downto 0) is a;
  begin
    return (or bits(E + F - 1 downto F)) & unsigned(bits(F - 1 downto 0));
  end function;

  function power_of(a : std_logic_vector; E, F : positive) return integer is
    alias bits : std_logic_vector(E + F downto 0) is a;
  begin
    return maximum(1, to_integer(unsigned(bits(E + F - 1 downto F)))) - (2 ** (E - 1) - 1) - F;
  end function;

  -- significand x 2 ** power, to the nearest number, with ties to even.
  function rounded(sign : std_logic; significand : unsigned; power : integer; E, F : positive) return std_logic_vector is
    constant W       : positive := significand'length + F + 2;
    constant PADDED  : unsigned(W - 1 downto 0) := significand & to_unsigned(0, F + 2);
    constant TOP     : integer := find_leftmost(PADDED, '1');
    constant FIELD   : integer := TOP + power - (F + 2) + 2 ** (E - 1) - 1;
    constant DROPPED : integer := minimum(W + 1, TOP - F + maximum(0, 1 - FIELD));
    variable kept    : unsigned(W - 1 downto 0);
    variable result  : unsigned(E + F - 1 downto 0) := (others => '0');
  begin
    if TOP < 0 then
      return sign & std_logic_vector(result);
    elsif FIELD >= 2 ** E - 1 then
      return infinity(sign, E, F);
    end if;
    kept   := shift_right(PADDED, DROPPED - 1);
    result := to_unsigned(maximum(0, FIELD), E) & kept(F downto 1);
    if kept(0) = '1' and (kept(1) = '1' or shift_left(kept, DROPPED - 1) /= PADDED) then
      result := result + 1;
    end if;
    return sign & std_logic_vector(result);
  end function;

  function fp_add(a, b : std_logic_vector; E, F : positive) return std_logic_vector is
  begin
    return to_slv(to_float(a, E, F) + to_float(b, E, F));
  end function;

  function fp_mul(a, b : std_logic_vector; E, F : positive) return std_logic_vector is
  begin
    return to_slv(to_float(a, E, F) * to_float(b, E, F));
  end function;

  function fp_div(a, b : std_logic_vector; E, F : positive) return std_logic_vector is
  begin
    -- float_pkg reports a division by zero as an error.
    if is_zero(b) then
      return fp_mul(a, infinity(b(b'left), E, F), E, F);
    end if;
    return to_slv(to_float(a, E, F) / to_float(b, E, F));
  end function;

  function fp_sqrt(a : std_logic_vector; E, F : positive) return std_logic_vector is
    constant N : positive := F + 2;
    constant SIGNIFICAND : unsigned(F downto 0) := significand_of(a, E, F);
    variable shift  : integer;
    variable square : unsigned(2 * N - 1 downto 0);
    variable root   : unsigned(N - 1 downto 0) := (others => '0');
    variable rest   : unsigned(N + 1 downto 0) := (others => '0');
  begin
    if is_zero(a) or a = infinity('0', E, F) then
      return a;
    elsif a(a'left) = '1' or isnan(to_float(a, E, F)) then
      return to_slv(qnanfp(E, F));
    end if;
    -- The square fills its top two bits, and leaves an even power of two.
    shift  := 2 * N - 2 - find_leftmost(SIGNIFICAND, '1');
    shift  := shift + (power_of(a, E, F) - shift) mod 2;
    square := shift_left(resize(SIGNIFICAND, 2 * N), shift);
    for place in N - 1 downto 0 loop
      rest := rest(N - 1 downto 0) & square(2 * place + 1 downto 2 * place);
      if rest >= (root & "01") then
        rest := rest - (root & "01");
        root := root(N - 2 downto 0) & '1';
      else
        root := root(N - 2 downto 0) & '0';
      end if;
    end loop;
    return rounded('0', root & (or rest), (power_of(a, E, F) - shift) / 2 - 1, E, F);
  end function;

  function fp_equal(a, b : std_logic_vector; E, F : positive) return boolean is
  begin
    return to_float(a, E, F) = to_float(b, E, F);
  end function;

  function fp_less(a, b : std_logic_vector; E, F : positive) return boolean is
  begin
    return to_float(a, E, F) < to_float(b, E, F);
  end function;

  function fp_convert(a : std_logic_vector; FROM_E, FROM_F, E, F : positive) return std_logic_vector is
  begin
    if isnan(to_float(a, FROM_E, FROM_F)) then
      return to_slv(qnanfp(E, F));
    elsif a = infinity(a(a'left), FROM_E, FROM_F) then
      return infinity(a(a'left), E, F);
    end if;
    return rounded(a(a'left), significand_of(a, FROM_E, FROM_F), power_of(a, FROM_E, FROM_F), E, F);
  end function;

  function fp_from_int(a : std_logic_vector; E, F : positive; is_signed : boolean) return std_logic_vector is
  begin
    if is_signed and a(a'left) = '1' then
      return rounded('1', unsigned(-signed(a)), 0, E, F);
    end if;
    return rounded('0', unsigned(a), 0, E, F);
  end function;

  function fp_to_int(a : std_logic_vector; E, F, N : positive; is_signed : boolean) return std_logic_vector is
    constant POWER      : integer := power_of(a, E, F);
    constant IS_NAN     : boolean := isnan(to_float(a, E, F));
    constant IS_NATURAL : boolean := not is_signed and a(a'left) = '0' and not IS_NAN;
    constant WHOLE      : unsigned(N - 1 downto 0) := resize(resize(significand_of(a, E, F), N + F) sll minimum(N, POWER), N);
    variable result     : unsigned(N - 1 downto 0) := (others => '0');
  begin
    if IS_NAN or a = infinity(a(a'left), E, F) or POWER + F >= N or (WHOLE(N - 1) = '1' and not IS_NATURAL) then
      result(N - 1) := '0' when IS_NATURAL else '1';
    else
      result := result - WHOLE when a(a'left) = '1' else WHOLE;
    end if;
    return std_logic_vector(result);
  end function;
end package body;
